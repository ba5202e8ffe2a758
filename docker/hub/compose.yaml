# A hub of two nodes behind Caddy, which gets its own certificate. Settings go in a .env file beside this one.
services:
  caddy:
    image: docker.io/library/caddy:2
    restart: unless-stopped
    ports: ['80:80', '443:443']
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    networks: [outside, front]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    environment:
      HUB_DOMAIN: ${HUB_DOMAIN:?Set it to the public name of this machine.}

  hub:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    command: [hub]
    restart: unless-stopped
    deploy:
      replicas: 2
    depends_on:
      postgres:
        condition: service_healthy
      nats:
        condition: service_started
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    read_only: true
    stop_grace_period: 15s
    networks: [front, back]
    environment:
      GATTWAY_PUBLIC_URL: https://${HUB_DOMAIN}
      GATTWAY_DATABASE: postgres://gattway@postgres/gattway
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set it to a long random text.}
      GATTWAY_NATS: nats://nats:4222
      # Docker picks its networks from these ranges. Only Caddy brings outside traffic to a node.
      GATTWAY_TRUSTED_PROXY: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16

  postgres:
    image: docker.io/library/postgres:17
    restart: unless-stopped
    networks: [back]
    volumes:
      - database:/var/lib/postgresql/data
    environment:
      POSTGRES_USER: gattway
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    healthcheck:
      # Over TCP, because the server that first sets the database up listens only on a Unix socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=gattway]
      interval: 5s
      retries: 20

  nats:
    image: docker.io/library/nats:2
    restart: unless-stopped
    cap_drop: [ALL]
    read_only: true
    networks: [back]

networks:
  outside:
  front:
    internal: true
  back:
    internal: true

volumes:
  certificates:
  database:
