# Gives this machine's Bluetooth adapter to a gateway. Settings go in a .env file beside this one.
services:
  satellite:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    command: [satellite, run, '${GATTWAY_SATELLITE:?the address of the gateway}']
    restart: unless-stopped
    # The network and the capability are those of a gateway, for the same reasons.
    network_mode: host
    cap_drop: [ALL]
    cap_add: [NET_ADMIN]
    read_only: true
    stop_grace_period: 15s
    # It has no port to ask. Its gateway shows its state.
    healthcheck:
      disable: true
    environment:
      GATTWAY_RADIO: ${GATTWAY_RADIO:-hci0}
      GATTWAY_SATELLITE_KEY: ${GATTWAY_SATELLITE_KEY:?from gattway satellite add}
      GATTWAY_SATELLITE_ALLOW_INSECURE: ${GATTWAY_SATELLITE_ALLOW_INSECURE:-}
