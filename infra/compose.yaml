# A coordinator with PostgreSQL and Redis, and two site agents. docs/deployment.md gives the steps.
name: tributary

x-hardened: &hardened
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-tributary: &tributary
  <<: *hardened
  image: tributary
  pull_policy: never
  init: true
  tmpfs: [/tmp]

x-site: &site
  <<: *tributary
  profiles: [sites]
  command: [site, start]
  environment:
    TRIBUTARY_SITE_FOLDER: /var/lib/tributary/site
    TRIBUTARY_CA_FILE: /run/secrets/ca.crt
  secrets: [ca.crt]
  networks: [consortium]

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres-password
    secrets:
      - postgres-password
      - { source: roles.sql, target: /docker-entrypoint-initdb.d/roles.sql }
    volumes: ['postgres:/var/lib/postgresql']
    networks: [database]
    healthcheck:
      # Over TCP, since the server that runs roles.sql listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 60

  redis:
    <<: *hardened
    image: redis:7.2
    user: redis
    # Its container is on the internal network alone.
    command: [redis-server, /etc/redis/redis.conf, --bind, 0.0.0.0]
    secrets: [redis.crt, redis.key, users.acl]
    volumes: ['./redis/redis.conf:/etc/redis/redis.conf:ro']
    networks: [database]

  # Only this short-lived container holds the owner's password.
  migrate:
    <<: *tributary
    restart: 'no'
    command: [migrate]
    environment:
      TRIBUTARY_DATABASE_URL_FILE: /run/secrets/database-url
      TRIBUTARY_OWNER_DATABASE_URL_FILE: /run/secrets/owner-database-url
    secrets: [database-url, owner-database-url]
    networks: [database]
    depends_on:
      postgres: { condition: service_healthy }

  coordinator:
    <<: *tributary
    command: [serve]
    environment:
      TRIBUTARY_HOST: 0.0.0.0
      TRIBUTARY_PORT: '8470'
      TRIBUTARY_URL: https://localhost:8470
      TRIBUTARY_DATA_FOLDER: /data
      TRIBUTARY_SIGNING_KEY_FILE: /var/lib/tributary/signing-key.pem
      TRIBUTARY_DATABASE_URL_FILE: /run/secrets/database-url
      TRIBUTARY_REDIS_URL_FILE: /run/secrets/redis-url
      TRIBUTARY_REDIS_CA_FILE: /run/secrets/ca.crt

      TRIBUTARY_TLS_CERT_FILE: /run/secrets/coordinator.crt
      TRIBUTARY_TLS_KEY_FILE: /run/secrets/coordinator.key
      NODE_EXTRA_CA_CERTS: /run/secrets/ca.crt
    secrets: [database-url, redis-url, ca.crt, coordinator.crt, coordinator.key]
    volumes: ['coordinator:/var/lib/tributary', './data/internal:/data:ro']
    networks: [database, consortium]
    ports: ['${TRIBUTARY_BIND:-127.0.0.1}:8470:8470']
    stop_grace_period: 30s
    depends_on:
      migrate: { condition: service_completed_successfully }
      redis: { condition: service_started }
    healthcheck:
      test:
        [CMD, node, -e, "fetch(process.env.TRIBUTARY_URL + '/api/v1/ready').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      start_period: 30s

  north:
    <<: *site
    volumes: ['north:/var/lib/tributary', './data/north:/data:ro']

  south:
    <<: *site
    volumes: ['south:/var/lib/tributary', './data/south:/data:ro']

networks:
  database: { internal: true }
  consortium: {}

volumes:
  postgres: {}
  coordinator: {}
  north: {}
  south: {}

secrets:
  ca.crt: { file: secrets/ca.crt }
  coordinator.crt: { file: secrets/coordinator.crt }
  coordinator.key: { file: secrets/coordinator.key }
  redis.crt: { file: secrets/redis.crt }
  redis.key: { file: secrets/redis.key }
  users.acl: { file: secrets/users.acl }
  roles.sql: { file: secrets/roles.sql }
  postgres-password: { file: secrets/postgres-password }
  database-url: { file: secrets/database-url }
  owner-database-url: { file: secrets/owner-database-url }
  redis-url: { file: secrets/redis-url }
