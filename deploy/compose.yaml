# In this folder; docs/deploy.md has the rest:
#   echo "REDIS_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose up --build --detach --scale worker=4
name: faircrawl

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # It rotates, and the default driver does not.

x-faircrawl: &faircrawl
  <<: *confined
  image: faircrawl
  pull_policy: never
  # As process 1, Python would ignore a SIGTERM that comes before its handlers are set.
  init: true
  tmpfs: [/tmp]

x-fleet: &fleet
  <<: *faircrawl
  # The API's secrets, as FAIRCRAWL_* variables.
  env_file: .env
  environment:
    FAIRCRAWL_REDIS: redis://:${REDIS_PASSWORD:?put it in deploy/.env}@redis:6379
  # Code 0 means that the crawl is complete. The bound ends the retries of a wrong setting.
  restart: on-failure:10
  # Saving may take 40 s.
  stop_grace_period: 60s

services:
  redis:
    <<: *confined
    image: redis:7.2
    user: redis
    command:
      - redis-server
      - /etc/faircrawl/redis.conf
      - --requirepass
      - ${REDIS_PASSWORD:?put it in deploy/.env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in deploy/.env}
    volumes:
      - ./redis.conf:/etc/faircrawl/redis.conf:ro
      - redis:/data
    healthcheck:
      # redis-cli also exits with 0 when the reply is an error, such as LOADING.
      test: [CMD, sh, -c, redis-cli ping | grep -q PONG]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  graph:
    <<: *faircrawl
    command: [serve, /opt/faircrawl/example.txt, --host=0.0.0.0, --port=8080, --latency=0.05]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8080), 3)"]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  crawl:
    <<: *fleet
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    pull_policy: build
    command: [crawl, /etc/faircrawl/crawl.toml, --out=/data/dump, --name=main, --json-logs]
    volumes:
      - ./crawl.toml:/etc/faircrawl/crawl.toml:ro
      - dumps:/data
    depends_on:
      redis: { condition: service_healthy }
      graph: { condition: service_healthy }

  worker:
    <<: *fleet
    command: [worker, --name=main, --wait=600, --json-logs]
    # At the same path as in `crawl`, so that any worker can take over writing the dump.
    volumes:
      - dumps:/data
    deploy:
      replicas: 2
    # This makes them stop before Redis does.
    depends_on:
      redis: { condition: service_healthy }

volumes:
  dumps:
  redis:
