# Build from the checkout's root: docker build -f deploy/Dockerfile -t kith .
FROM golang:1.26.8-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /kith ./cmd/kith && mkdir /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty /tmp
COPY --from=build --chown=65532:65532 /empty /backups
COPY --from=build /kith /kith
USER 65532:65532
EXPOSE 8000
ENTRYPOINT ["/kith"]
CMD ["api"]
