# Two replicas and Redis behind nginx, on https://localhost:8443.
# See docs/tested.md before you rely on it.
#
# In this folder:
#   1. Put your AM's details into config/stagedoor.yaml.
#   2. Put the certificate chain in tls/cert.pem and its key in tls/key.pem, both readable by user 101.
#   3. Write .env with AM_ADMIN_PASSWORD, AM_CLIENT_SECRET, and a value from `openssl rand -hex 32` for each
#      of STAGEDOOR_SECRET and REDIS_PASSWORD. If only you can read the configuration, as after
#      `stagedoor init`, add STAGEDOOR_USER with the output of `echo $(id -u):$(id -g)`.
#   4. docker compose up --build
#
# After an edit to the configuration: docker compose kill -s HUP gateway-1 gateway-2

name: stagedoor

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-gateway: &gateway
  <<: *confined
  build: ..
  user: "${STAGEDOOR_USER:-10001:10001}"
  environment:
    STAGEDOOR_SECRET: ${STAGEDOOR_SECRET:?set it in .env}
    REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
    AM_ADMIN_PASSWORD: ${AM_ADMIN_PASSWORD:?set it in .env}
    AM_CLIENT_SECRET: ${AM_CLIENT_SECRET:?set it in .env}
  # The folder, not the file: an editor that replaces the file would leave the container with the old one.
  volumes: ["./config:/etc/stagedoor:ro"]
  # Longer than server.readTimeoutSeconds and server.requestTimeoutSeconds together.
  stop_grace_period: 45s
  depends_on:
    redis: {condition: service_healthy}

services:
  proxy:
    <<: *confined
    image: nginxinc/nginx-unprivileged:stable-alpine
    ports: ["8443:8443"]
    tmpfs: [/tmp]
    volumes:
      - ./proxy.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
    networks:
      front: {ipv4_address: 172.28.0.2}
    depends_on:
      gateway-1: {condition: service_healthy}
      gateway-2: {condition: service_healthy}

  # Fixed addresses, because nginx looks names up only when it starts.
  gateway-1:
    <<: *gateway
    networks:
      front: {ipv4_address: 172.28.0.11}
      store: {}

  gateway-2:
    <<: *gateway
    networks:
      front: {ipv4_address: 172.28.0.12}
      store: {}

  redis:
    <<: *confined
    image: redis:7-alpine
    user: redis
    # Kept on disk and never evicted: forgetting a budget would give an attacker new guesses.
    # At maxmemory it refuses writes, where without it the system would kill it. Leave the machine twice that.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory
      - ${REDIS_MAXMEMORY:-1gb}
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    networks: [store]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s

networks:
  front:
    ipam:
      config: [{subnet: 172.28.0.0/24}]
  store:
    internal: true

volumes:
  redis: {}
