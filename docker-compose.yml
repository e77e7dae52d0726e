# echo "DOCKPRICE_POSTGRES_PASSWORD=$(openssl rand -hex 16)" > .env
# docker compose up --scale simulator=8
# For a registry of your own, add DOCKPRICE_KAFKA_IMAGE, DOCKPRICE_POSTGRES_IMAGE and DOCKPRICE_PYTHON_IMAGE to .env.
name: dockprice

x-environment: &environment
  DOCKPRICE_KAFKA: kafka:19092
  DOCKPRICE_DATABASE_URL: postgresql://dockprice@postgres:5432/dockprice
  PGPASSWORD: ${DOCKPRICE_POSTGRES_PASSWORD:?put a password in .env}
  DOCKPRICE_PARTITIONS: ${DOCKPRICE_PARTITIONS:-24}
  # Inside the project's own network, for Prometheus. These ports are not published.
  DOCKPRICE_HTTP_HOST: 0.0.0.0
  DOCKPRICE_HTTP_PORT: "8000"

x-build: &build
  context: .
  args:
    PYTHON_IMAGE: ${DOCKPRICE_PYTHON_IMAGE:-python:3.11-slim}

x-service: &service
  build: *build
  environment: *environment
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    migrate:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health', timeout=4)"]
    interval: 10s
    timeout: 5s
    start_period: 60s

services:
  kafka:
    image: ${DOCKPRICE_KAFKA_IMAGE:-apache/kafka:4.1.2}
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    # Once any setting is given, the image drops all of its default file, so this list must be whole.
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "127.0.0.1:9092"]
      interval: 10s
      timeout: 15s
      retries: 12

  postgres:
    # Postgres 18 keeps its data in another folder.
    image: ${DOCKPRICE_POSTGRES_IMAGE:-postgres:17}
    restart: unless-stopped
    command: [postgres, -c, max_connections=300, -c, max_wal_size=4GB, -c, tcp_keepalives_idle=30, -c, tcp_keepalives_interval=5]
    shm_size: 256mb
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: dockprice
      POSTGRES_DB: dockprice
      POSTGRES_PASSWORD: ${DOCKPRICE_POSTGRES_PASSWORD:?put a password in .env}
    healthcheck:
      # Over TCP: the image first runs a temporary server that answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dockprice]
      interval: 5s
      timeout: 5s
      retries: 12

  migrate:
    build: *build
    command: [migrate]
    environment: *environment
    depends_on:
      kafka:
        condition: service_healthy
      postgres:
        condition: service_healthy

  coordinator:
    <<: *service
    command: [serve, coordinator]

  sampler:
    <<: *service
    command: [serve, sampler]

  simulator:
    <<: *service
    command: [serve, simulator]

  estimator:
    <<: *service
    command: [serve, estimator]

  emulator:
    <<: *service
    command: [serve, emulator]

  # `docker compose logs web` shows the address to open, with its token.
  web:
    <<: *service
    command: [web, --host, 0.0.0.0, --port, "8765", --data, /home/dockprice/web]
    ports: ["127.0.0.1:8765:8765"]
    volumes: ["web:/home/dockprice/web"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8765/health', timeout=4)"]
      interval: 10s
      timeout: 5s
      start_period: 60s

volumes:
  kafka:
  postgres:
  web:
