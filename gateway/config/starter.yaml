# yaml-language-server: $schema=site.schema.json
#
# A site describes one area. Every node reads this same file.
#
#   ixl-gateway check site.yaml
#   ixl-gateway pki init site.yaml --state-dir state
#   ixl-gateway run site.yaml --node station --state-dir state
#   ixl-gateway run site.yaml --node field --state-dir state
#   ixl-gateway sim site.yaml --endpoint crossing        # if there is no real crossing at hand
version: 1
name: my-site

# A node is one gateway process, with its own certificate. Without a `brokers` section, the first
# node hosts a broker on loopback. Nodes on different machines need one of their own:
#
# brokers:
#   main: {address: "broker.example:8883"}
nodes:
  station: {}
  field: {}

# An object is a crossing, block, signal, point, section, route, ... Exactly one endpoint owns it.
objects:
  lx-1: {kind: crossing, owner: crossing, category: B, tracks: 1}

# An endpoint is one vendor's system, attached to a node through an adapter.
endpoints:
  crossing:
    node: field
    role: LX
    adapter: modbus
    timeout_ms: 1000              # silent for longer, its objects are UNKNOWN everywhere
    settings:
      connect: 127.0.0.1:15020    # the gateway polls it
      addressing: from_0          # or from_1, or from_40001, as the vendor's list counts
      map:
        - object: lx-1
          field: protection
          table: holding
          address: 0
          values: {1: open, 2: warning, 3: protected}   # any other value is UNKNOWN, and an alarm
        - {object: lx-1, command: held, table: coil, address: 0, values: {1: activate, 0: deactivate}}

  interlocking:
    node: station
    role: IXL
    adapter: modbus
    settings:
      listen: 127.0.0.1:15021     # it polls the gateway
      addressing: from_0
      map:
        - {object: lx-1, field: protection, table: discrete, address: 0, values: {1: protected, 0: open}}
        - {object: lx-1, field: valid, table: discrete, address: 1}
        - {object: lx-1, command: held, table: coil, address: 0, values: {1: activate, 0: deactivate}}

# A link joins two endpoints by an interface. It is also the authorisation: nothing flows without one.
links:
  crossing-to-station:
    interface: IXL-LX
    between: [interlocking, crossing]
    objects: [lx-1]

# People who may use `ixl-gateway send`, and in which endpoints' name.
operators:
  maintainer: {endpoints: [interlocking]}
