# A crossing on Modbus, shown to an interlocking that expects SCI-LX. The gateway is the secondary.
version: 1
name: modbus-crossing-to-sci

brokers:
  local: {address: "127.0.0.1:18831", embedded_in: station}
nodes: {field: {}, station: {}}

objects:
  lx-12: {kind: crossing, owner: crossing, category: B}

endpoints:
  crossing:
    node: field
    role: LX
    adapter: modbus
    settings:
      connect: 127.0.0.1:15030
      addressing: from_0
      map:
        - {object: lx-12, field: protection, table: holding, address: 0, values: {1: open, 2: warning, 3: protected}}
        - {object: lx-12, command: held, table: coil, address: 0, values: {1: activate, 0: deactivate}}

  interlocking:
    node: station
    role: IXL
    adapter: sci
    settings:
      protocol: lx
      role: secondary
      local: LX12
      remote: IXL
      rasta:
        local_id: 98
        remote_id: 97
        check_code: c
        channels:
          - {transport: udp, listen: "127.0.0.1:15031", connect: "127.0.0.1:15033"}
          - {transport: udp, listen: "127.0.0.1:15032", connect: "127.0.0.1:15034"}

links:
  lx-12: {interface: IXL-LX, between: [interlocking, crossing]}
