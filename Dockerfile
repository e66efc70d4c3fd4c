# Any Debian 12 or later will do, or Ubuntu 24.04 or later.
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS stack
COPY launch/setup /opt/isira_mpi/launch/setup
# Debian's SciPy brings compilers and headers, half of the size, which nothing here uses.
# Ubuntu has a user 1000 of its own, whose home ssh would take for ours.
RUN ISIRA_STACK=debian PIP_NO_CACHE_DIR=1 /opt/isira_mpi/launch/setup \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /usr/share/doc /usr/share/man /usr/share/locale /usr/share/swig* \
        /usr/include /usr/lib/gcc /usr/lib/python3*/config-* /usr/bin/*-linux-gnu-* /usr/bin/swig* \
    && find /usr/lib -name '*.a' -delete \
    && { ! taken="$(id -nu 1000 2>/dev/null)" || userdel --remove "$taken"; } \
    && useradd --uid 1000 --password '*' --create-home isira \
    && install -d -o isira /data
COPY launch /opt/isira_mpi/launch
COPY isira_mpi /opt/isira_mpi/isira_mpi
# Compiles the kernels, for every level of processor.
RUN /opt/isira_mpi/launch/setup && /opt/isira_mpi/launch/python -m compileall -q /opt/isira_mpi/isira_mpi
WORKDIR /data
ENTRYPOINT ["/opt/isira_mpi/launch/run"]

# For launch/compose.yaml. The package makes host keys, which must not outlive its layer.
FROM stack AS cluster
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends openssh-server \
    && apt-get clean \
    && rm -rf /etc/ssh/ssh_host_* /var/lib/apt/lists/* \
    && install -d -o isira -m 700 /home/isira/.ssh
USER isira

FROM stack AS solver
USER isira
