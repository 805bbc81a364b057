version: 1
nodes: {field: {}}
objects:
  lx: {kind: crossing, owner: box}
endpoints:
  box: {node: field, role: LX, adapter: letters, settings: {connect: "127.0.0.1:15090", crossing: lx}}
