# docker compose up                 the server, on port 8000
# docker compose up server-gpu      the server on an NVIDIA GPU, on port 8001
# docker compose up server-cluster  a server, a scheduler and two workers, on port 8002
# docker compose up agent           the server and a virtual display
# See docs/guides/deployment.md.
name: lumastack

x-confined: &confined
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than LUMASTACK_DRAIN_SECONDS.
  stop_grace_period: 45s

x-build: &build
  context: .
  dockerfile: server/Dockerfile
  target: server

x-server: &server
  <<: *confined
  command: [lumastack, serve]
  environment:
    LUMASTACK_TOKEN: "${LUMASTACK_TOKEN:?set it in .env, as docs/guides/deployment.md shows}"
    LUMASTACK_READ_TOKEN: "${LUMASTACK_READ_TOKEN:-}"
    LUMASTACK_ALLOWED_HOSTS: "server,server-gpu,server-cluster,${LUMASTACK_ALLOWED_HOSTS:-}"
  # Any other setting.
  env_file:
    - path: .env
      required: false

x-cluster: &cluster
  profiles: [cluster]
  build:
    <<: *build
    args:
      PACKAGES: --no-default-groups --extra cluster

services:
  server:
    <<: *server
    build: *build
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8000:8000"]
    volumes: ["data:/data"]

  server-gpu:
    <<: *server
    profiles: [gpu]
    build:
      <<: *build
      args:
        PACKAGES: --no-default-groups --extra cuda
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8001:8000"]
    volumes: ["gpu-data:/data"]
    deploy:
      resources:
        reservations:
          devices:
            - { driver: nvidia, count: 1, capabilities: [gpu] }

  server-cluster:
    <<: [*server, *cluster]
    command: [lumastack, serve, --cluster, "tcp://scheduler:8786"]
    ports: ["${PUBLISH_ADDRESS:-127.0.0.1}:8002:8000"]
    volumes: ["cluster-data:/data"]
    networks: [default, cluster]
    depends_on: [scheduler, worker]

  scheduler:
    <<: [*confined, *cluster]
    command: [dask, scheduler, --host, scheduler, --port, "8786", --no-dashboard]
    networks: [cluster]
    healthcheck: { disable: true }

  worker:
    <<: [*confined, *cluster]
    command: [lumastack, worker, --cluster, "tcp://scheduler:8786"]
    networks: [cluster]
    healthcheck: { disable: true }
    depends_on: [scheduler]
    deploy:
      replicas: 2

  agent:
    <<: *confined
    profiles: [agent]
    build:
      <<: *build
      target: agent
      args:
        PACKAGES: --only-group agent
    command: [lumastack, agent, --stream, "${AGENT_STREAM:-wall}", --virtual]
    environment:
      LUMASTACK_SERVER: "${AGENT_SERVER:-http://server:8000}"
      LUMASTACK_TOKEN: "${LUMASTACK_READ_TOKEN:-}"
    depends_on:
      server: { condition: service_healthy }

networks:
  default:
  # Whoever reaches a Dask scheduler can run code on its workers.
  cluster: { internal: true }

volumes:
  data:
  gpu-data:
  cluster-data:
