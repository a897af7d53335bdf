FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --locked --release -p p4weave

# `p4weave wire` runs ip and ethtool in the pods of managed switches, and test hosts have ping.
FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates ethtool iproute2 iputils-ping \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/target/release/p4weave /usr/local/bin/p4weave
USER 65532:65532
ENTRYPOINT ["p4weave"]
CMD ["operator"]
