# A gateway on this machine's Bluetooth adapter. Settings go in a .env file beside this one.
services:
  gateway:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    # Linux offers Bluetooth only in the host's network namespace.
    network_mode: host
    # no-new-privileges would keep the capability from the image's user. The image sets it once that has it.
    cap_drop: [ALL]
    cap_add: [NET_ADMIN]
    read_only: true
    stop_grace_period: 15s
    volumes:
      - data:/data
    environment:
      GATTWAY_RADIO: ${GATTWAY_RADIO:-hci0}
      GATTWAY_HOST: ${GATTWAY_HOST:-127.0.0.1}
      GATTWAY_PORT: ${GATTWAY_PORT:-8790}
      GATTWAY_PUBLIC_URL: ${GATTWAY_PUBLIC_URL:-}
      GATTWAY_HUB: ${GATTWAY_HUB:-}
      GATTWAY_HUB_KEY: ${GATTWAY_HUB_KEY:-}

volumes:
  data:
