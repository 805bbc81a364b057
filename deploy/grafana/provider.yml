apiVersion: 1
providers:
  - {name: ixl-gateway, type: file, options: {path: /dashboards}}
