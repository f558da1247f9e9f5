ARG GO_IMAGE=golang:1.26
ARG BASE_IMAGE=scratch
# `make image` sets this from git.
ARG VERSION=devel

FROM ${GO_IMAGE} AS build
# An empty directory, because the final image has no shell to make one with.
WORKDIR /empty
WORKDIR /src
COPY go.mod go.sum ./
RUN ["go", "mod", "download"]
COPY . .
# The flags are in the environment because RUN without a shell expands no variable.
ARG VERSION
ENV CGO_ENABLED=0 \
    GOFLAGS="'-ldflags=-s -w -X github.com/rookery-store/rookery/internal/base/version.release=${VERSION}'"
RUN ["go", "build", "-trimpath", "-o", "/rookery", "./cmd/rookery"]

FROM ${BASE_IMAGE}
ARG VERSION
LABEL org.opencontainers.image.version=${VERSION}
COPY --from=build /rookery /usr/local/bin/rookery
# A new volume takes its owner from the directory that it is mounted on.
COPY --from=build --chown=65532:65532 /empty /data
COPY --from=build --chown=65532:65532 /empty /secrets
USER 65532:65532
ENV PATH=/usr/local/bin:/usr/bin:/bin \
    ROOKERY_DATA_DIR=/data \
    ROOKERY_HTTP_ADDR=:4000 \
    ROOKERY_RAFT_ADDR=:4100 \
    ROOKERY_GOSSIP_ADDR=:4200
EXPOSE 4000 4100 4200 4200/udp
HEALTHCHECK --interval=5s --timeout=3s --start-period=30s CMD ["rookery", "health"]
ENTRYPOINT ["rookery"]
CMD ["serve"]
