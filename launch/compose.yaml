# Three hosts and a launcher. GRAPHS is the folder that all of them see as /data.
#
#   GRAPHS=$PWD docker compose -f launch/compose.yaml run --rm --build solve graph.tsv

x-common: &common
  build:
    context: ..
    target: cluster
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:12-slim}
  init: true
  volumes:
    - ${GRAPHS:?set GRAPHS to the absolute path of the folder with your graphs}:/data
    - keys:/home/isira/.ssh

x-host: &host
  <<: *common
  entrypoint: [/opt/isira_mpi/launch/compose-host]
  healthcheck:
    test: [CMD, ssh, localhost, "true"]
    interval: 2s
    retries: 15

services:
  host1: *host
  host2: *host
  host3: *host
  solve:
    <<: *common
    entrypoint: [/opt/isira_mpi/launch/run, --hostfile, /opt/isira_mpi/launch/compose.hosts]
    environment:
      OMPI_MCA_mpi_yield_when_idle: "1"  # the hosts share one machine's cores, and cannot tell
    depends_on:
      host1: {condition: service_healthy}
      host2: {condition: service_healthy}
      host3: {condition: service_healthy}

volumes:
  keys:

networks:
  default:
    internal: true
