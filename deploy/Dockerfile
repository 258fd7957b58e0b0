# From the repository's root: docker build -f deploy/Dockerfile -t outstation .
ARG NODE_VERSION=22

# The full image has the compiler that SQLite needs where no prebuilt copy can be downloaded.
FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /opt/outstation
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts && npm rebuild better-sqlite3
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
COPY console console
RUN node scripts/build.js && npm prune --omit=dev --ignore-scripts

FROM node:${NODE_VERSION}-bookworm-slim
ENV NODE_ENV=production
WORKDIR /opt/outstation
COPY --from=build /opt/outstation/node_modules node_modules
COPY --from=build /opt/outstation/dist dist
COPY package.json LICENSE deploy/health-check.js ./

# The project goes in /app. A new volume takes the owner and the mode of the folder that it covers.
RUN ln -s /opt/outstation/dist/cli/main.js /usr/local/bin/outstation \
 && mkdir /app \
 && install -d -o node -g node -m 700 /app/data
WORKDIR /app
VOLUME /app/data

# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 4000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
  CMD ["node", "/opt/outstation/health-check.js", "4000"]

# No shell and no npm in between, so SIGTERM reaches the server.
ENTRYPOINT ["node", "/opt/outstation/dist/cli/main.js"]
CMD ["serve", "--host", "0.0.0.0", "--port", "4000"]
