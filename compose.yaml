services:
  studio:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      state:
        condition: service_healthy
    environment:
      STUDIO_SECRET: ${STUDIO_SECRET:?make one with openssl rand -base64 32}
      STUDIO_STATE_URL: postgresql://studio:${STATE_PASSWORD:?make one with openssl rand -hex 24}@state:5432/studio
      STUDIO_PUBLIC_URL: ${STUDIO_PUBLIC_URL:-}
      STUDIO_INGEST_TOKEN: ${STUDIO_INGEST_TOKEN:-}
      STUDIO_TRUSTED_PROXIES: ${STUDIO_TRUSTED_PROXIES:-}
    # For a TLS proxy on the same machine.
    ports:
      - "127.0.0.1:5555:5555"
    volumes:
      - ${STUDIO_PROJECT:?give the path of the folder with your studio config}:/app/project

  state:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: studio
      POSTGRES_PASSWORD: ${STATE_PASSWORD:?make one with openssl rand -hex 24}
    healthcheck:
      # Over TCP, which the image's first, temporary server does not listen on.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=studio"]
      interval: 5s
      retries: 12
    volumes:
      - state:/var/lib/postgresql

volumes:
  state:
