name: dispatchd

services:
  dispatchd:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      DISPATCHD_BROKER: mqtt://mosquitto:1883
      DISPATCHD_USERNAME: dispatcher
      DISPATCHD_PASSWORD: ${DISPATCHD_PASSWORD:?the password of the broker's user dispatcher}
      DISPATCHD_HTTP: 0.0.0.0:8383
      # Without one, HTTP only reads.
      DISPATCHD_TOKEN: ${DISPATCHD_TOKEN:-}
      DISPATCHD_PLANT: /etc/dispatchd/${PLANT_FILE:-gearbox.toml}
    volumes:
      # The folder, as a mounted file would keep its old content once an editor has replaced it.
      - ${PLANT_FOLDER:-../config}:/etc/dispatchd:ro
      - journal:/var/lib/dispatchd
    ports: ["127.0.0.1:8383:8383"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    depends_on: [mosquitto]
    restart: unless-stopped

  mosquitto:
    image: eclipse-mosquitto:2.0
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:1883:1883"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?the password of Grafana's user admin}
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/dispatchd.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/dispatchd.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes:
  journal:
  mosquitto:
  prometheus:
  grafana:
