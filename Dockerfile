# Debian, because the embedded PostgreSQL needs glibc.
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
COPY instrument/package.json instrument/
RUN npm ci --ignore-scripts
COPY . .
RUN mkdir /packed && npm pack --pack-destination /packed
WORKDIR /app
RUN echo '{}' > package.json && npm install --no-audit --no-fund /packed/*.tgz

FROM node:22-bookworm-slim
# Above the project, so that its studio.config.ts can import "sluice-studio".
COPY --from=build /app/node_modules /app/node_modules
RUN install -d -o node -g node /app/project /data
ENV PATH=/app/node_modules/.bin:$PATH
ENV STUDIO_DATA_DIR=/data/state
ENV STUDIO_HOST=0.0.0.0
ENV STUDIO_PORT=5555
# The user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /app/project
VOLUME /data
EXPOSE 5555
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.STUDIO_PORT + '/healthz').then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
# With exec the studio takes the shell's place, and gets the stop signal itself.
CMD ["sh", "-c", "exec studio serve --host \"$STUDIO_HOST\" --port \"$STUDIO_PORT\""]
