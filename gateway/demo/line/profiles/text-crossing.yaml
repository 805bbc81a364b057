# An example, and no real manufacturer's protocol.
# Readable lines with an XOR checksum. The device only answers:
#
#   $ASK,7*42   is answered by   $LX,7,SAFE,OK,ON,ON,1,1,0 and its checksum
version: 1
name: example text crossing
framing: {type: line, start: $, separator: ","}
checksum: {type: xor, separator: "*"}
reporting: polled
period_ms: 100

telegrams:
  ask:
    carries: poll
    fields: [{name: word, const: ASK}, {name: crossing, holds: object}]
  yes:
    carries: ack
    fields: [{name: word, const: OK}]
  no:
    carries: nak
    fields: [{name: word, const: NO}]

  state:
    carries: status
    kind: crossing
    fields:
      - {name: word, const: LX}
      - {name: crossing, holds: object}
      - {name: overall, holds: protection, values: {IDLE: open, WARN: warning, SAFE: protected}}
      - {name: fault, holds: fault, values: {OK: none, BOOM: barrier, LAMP: lights, FAIL: other}}
      - {name: lights, holds: road_lights, values: &switch {OFF: inactive, ON: active}}
      - {name: bells, holds: bells, values: *switch}
      - name: tracks
        repeat: rest
        fields:
          - {name: activated, holds: tracks.activation, values: {0: inactive, 1: active}}
          - {name: approach, holds: tracks.approach, values: &detection {0: clear, 1: occupied}}
          - {name: sensor, holds: tracks.sensor, values: *detection}

  order:
    carries: command
    kind: crossing
    fields:
      - {name: word, const: DO}
      - {name: crossing, holds: object}
      - {name: what, holds: action, values: {CLOSE: activate, OPEN: deactivate}}
      - {name: track, type: uint, holds: track}
