# Set REDIS_PASSWORD, and SIZER_API_KEYS or SIZER_PUBLIC, in .env. See docs/operations.md.
# More workers: docker compose up --scale worker=3

x-sizer: &sizer
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  env_file: .env
  environment:
    SIZER_REDIS_URL: "redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}@redis:6379/0"
    # A volume that the containers of this host share. For several hosts, set an s3:// URL in .env.
    SIZER_OBJECT_STORE_URL: "${SIZER_OBJECT_STORE_URL:-file:///data/objects}"
    # Whatever connects from the host, such as your proxy, appears to come from the network's gateway.
    SIZER_TRUSTED_PROXIES: "${SIZER_TRUSTED_PROXIES:-${NETWORK_PREFIX:-172.29.83}.1}"
  volumes:
    - objects:/data
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *sizer
    command: [api]
    ports:
      - "${API_ADDRESS:-127.0.0.1:8000}:8000"
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 5s
      start_period: 120s

  worker:
    <<: *sizer
    command: [worker]
    healthcheck:
      test: [CMD, sizer, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 120s

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - "${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}"
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - "${REDIS_MAXMEMORY:-2gb}"
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}"
    volumes:
      - redis-data:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s

networks:
  default:
    ipam:
      config:
        - subnet: "${NETWORK_PREFIX:-172.29.83}.0/24"
          gateway: "${NETWORK_PREFIX:-172.29.83}.1"

volumes:
  objects:
  redis-data:
