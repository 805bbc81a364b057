# A level crossing reaches an interlocking through two nodes. Both sides speak Modbus TCP.
#
#   ixl-gateway pki init configs/examples/modbus-crossing.yaml --state-dir state
#   ixl-gateway run configs/examples/modbus-crossing.yaml --node station --state-dir state
#   ixl-gateway run configs/examples/modbus-crossing.yaml --node field --state-dir state
version: 1
name: modbus-crossing

brokers:
  local: {address: "127.0.0.1:18830", embedded_in: station}

nodes:
  field: {}
  station: {}

objects:
  lx-12: {kind: crossing, owner: crossing, category: B}

endpoints:
  # The gateway polls the crossing's controller.
  crossing:
    node: field
    role: LX
    adapter: modbus
    settings:
      connect: 127.0.0.1:15020
      unit: 1
      addressing: from_0
      map:
        - {object: lx-12, field: protection, table: holding, address: 0, values: {1: open, 2: warning, 3: protected}}
        - {object: lx-12, command: held, table: coil, address: 0, values: {1: activate, 0: deactivate}}

  # The interlocking polls the gateway.
  interlocking:
    node: station
    role: IXL
    adapter: modbus
    settings:
      listen: 127.0.0.1:15021
      unit: 1
      addressing: from_0
      map:
        # A warning and UNKNOWN both read as 0, the next more restrictive value that the table has.
        - {object: lx-12, field: protection, table: discrete, address: 0, values: {1: protected, 0: open}}
        - {object: lx-12, field: valid, table: discrete, address: 1}
        - {object: lx-12, command: held, table: coil, address: 0, values: {1: activate, 0: deactivate}}

links:
  lx-12: {interface: IXL-LX, between: [interlocking, crossing], objects: [lx-12]}

operators:
  maintainer: {endpoints: [interlocking]}
