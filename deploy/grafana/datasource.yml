apiVersion: 1
datasources:
  - {name: Prometheus, type: prometheus, access: proxy, url: "http://172.29.88.14:9090", isDefault: true}
