# The demo line: two fictional stations, A (Dąbki) and B (Lipowo), on a single track.
#
#   A ==\_ lx-a __ L1 __|__ L2 lx-b __|__ L3 lx-c __/== B
#     ==/                                           \==
#
# Its equipment speaks five protocols. Railway time runs ten times as fast as real time.
version: 1
name: Dąbki - Lipowo
timing: {railway_speed: 10}
include: [railway.yaml, endpoints.yaml]

brokers:
  local: {address: "127.0.0.1:17000", embedded_in: centre}

nodes:
  station-a: {}
  station-b: {}
  line: {}
  centre: {http: {listen: "127.0.0.1:17080"}}

operators:
  visitor: {endpoints: [panel], password: {file: visitor.hash}}  # The password is "visitor".
