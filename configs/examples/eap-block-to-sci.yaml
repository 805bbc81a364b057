# A semi-automatic block between two stations. Station A's interlocking sees it as a neighbour on
# SCI-ILS; station B's speaks the standard itself.
version: 1
name: eap-block-to-sci

brokers:
  local: {address: "127.0.0.1:18832", embedded_in: station}
nodes: {line: {}, station: {}}

objects:
  block-a: {kind: block, owner: block, type: eap, far_end: block-b}
  block-b: {kind: block, owner: block, type: eap, far_end: block-a}

endpoints:
  block:
    node: line
    role: LB
    adapter: telegram
    settings: {connect: "127.0.0.1:15040", profile: ../profiles/fixed-block.yaml, addresses: {block-a: 1, block-b: 2}}

  ixl-a:
    node: station
    role: IXL
    adapter: sci
    settings:
      protocol: ils
      role: secondary
      local: EAP
      remote: IXL-A
      addresses: {block-a: LINE1}
      rasta:
        local_id: 2
        remote_id: 1
        channels: [{transport: tcp, listen: "127.0.0.1:15041"}]

  ixl-b: {node: station, role: IXL, adapter: native, settings: {listen: "127.0.0.1:15042"}}

links:
  block-a: {interface: IXL-LB, between: [ixl-a, block], objects: [block-a]}
  block-b: {interface: IXL-LB, between: [ixl-b, block], objects: [block-b]}
