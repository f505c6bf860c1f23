# One image for the coordinator, the agents and the command line. From the project's root:
#   docker build -f infra/Dockerfile -t tributary .
FROM node:22-bookworm-slim AS build
WORKDIR /opt/tributary
COPY . .
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /opt/tributary
COPY --from=build /opt/tributary/package.json package.json
COPY --from=build /opt/tributary/node_modules node_modules
COPY --from=build /opt/tributary/dist dist
RUN ln -s /opt/tributary/dist/apps/cli/src/main.js /usr/local/bin/tributary \
  && install -d -o node -g node -m 0700 /var/lib/tributary
ENV NODE_ENV=production
USER node
WORKDIR /var/lib/tributary
ENTRYPOINT ["tributary"]
CMD ["serve"]
