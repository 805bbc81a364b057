# The demo line for docker-compose.yml. The image puts it beside the line's other files.
version: 1
name: Dąbki - Lipowo
timing: {railway_speed: 5}
include: [railway.yaml, endpoints.yaml]

brokers:
  a: {address: "172.29.88.11:8883"}
  b: {address: "172.29.88.12:8883"}

templates:
  node:
    nodes:
      ${name}:
        ntp: {servers: ["172.29.88.13:1123"], poll_s: 8}
        http: {listen: "172.29.88.20:${port}", hosts: [localhost], tls: {}, metrics_token: {file: /state/metrics-token}}
use:
  - template: node
    each: {centre: {port: 8443}, station-a: {port: 8444}, station-b: {port: 8445}, line: {port: 8446}}

operators:
  duty: {endpoints: [panel], password: {file: /state/password-hash}}
