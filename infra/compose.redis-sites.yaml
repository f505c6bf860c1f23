# Opens Redis to sites that still connect to it. Drop it once each has run `tributary site move`.
services:
  redis:
    networks: [database, consortium]
    ports: ['${TRIBUTARY_BIND:-127.0.0.1}:6379:6379']
  coordinator:
    environment:
      TRIBUTARY_SITE_REDIS_URL: rediss://${TRIBUTARY_PUBLIC_HOST:-redis}:6379
