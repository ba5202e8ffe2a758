# From the repository's root: docker build --file docker/Dockerfile --tag gattway .
# Any Debian image with Node 20.19 or later will do as a base, on amd64 or arm64.
ARG BASE=docker.io/library/node:22-bookworm-slim

FROM ${BASE} AS build
WORKDIR /opt/gattway
COPY . .
# A checkout may do without koffi, but an image must not.
RUN node scripts/setup.js && node scripts/build.js \
  && npm prune --omit=dev --ignore-scripts && rm -r node_modules/@gattway \
  && node --eval "require('koffi')"

FROM ${BASE}
# docker/gattway says what this copy of setpriv is for. COPY would drop its file capability.
RUN apt-get update && apt-get install --yes --no-install-recommends libcap2-bin \
  && rm -r /var/lib/apt/lists/* \
  && install -D /usr/bin/setpriv /usr/local/libexec/setpriv-net-admin \
  && setcap cap_net_admin=p /usr/local/libexec/setpriv-net-admin \
  && useradd --uid 8790 --user-group --home-dir /data --shell /usr/sbin/nologin gattway \
  && install --directory --owner=gattway --group=gattway --mode=700 /data
WORKDIR /opt/gattway
COPY --from=build /opt/gattway/node_modules node_modules
COPY --from=build /opt/gattway/dist dist
COPY package.json LICENSE docker/healthcheck.js ./
COPY docker/gattway /usr/local/bin/

USER 8790:8790
ENV GATTWAY_DATA_DIR=/data GATTWAY_HOST=0.0.0.0
VOLUME /data
EXPOSE 8790
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["node", "/opt/gattway/healthcheck.js"]
ENTRYPOINT ["gattway"]
CMD ["serve"]
