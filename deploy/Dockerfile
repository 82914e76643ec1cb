# From the project's root: docker build -f deploy/Dockerfile -t edaemon .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md /src/
COPY edaemon /src/edaemon
COPY simulator /src/simulator
RUN python -m venv /opt/edaemon && /opt/edaemon/bin/pip install --no-cache-dir "/src[modbus]"
# For any processor of this architecture, since the image may run on another machine than the one that built it.
RUN NUMBA_CACHE_DIR=/opt/edaemon/cache NUMBA_CPU_NAME=generic /opt/edaemon/bin/edaemon compile

FROM python:3.11-slim
COPY --from=build /opt/edaemon /opt/edaemon
RUN install --directory --owner=10001 --group=10001 /var/lib/edaemon
USER 10001:10001
# HTTP listens on the container's own network, which reaches no further than the ports that you publish.
ENV PATH=/opt/edaemon/bin:$PATH
ENV EDAEMON_HTTP__HOST=0.0.0.0
ENV EDAEMON_STATE_DIR=/var/lib/edaemon/state
ENV XDG_CACHE_HOME=/var/lib/edaemon/cache
ENV NUMBA_CACHE_DIR=/opt/edaemon/cache
ENV NUMBA_CPU_NAME=generic
VOLUME /var/lib/edaemon
EXPOSE 9470
HEALTHCHECK --start-period=3m CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', os.environ.get('EDAEMON_HTTP__PORT', 9470), timeout=5); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["edaemon"]
CMD ["run", "--config", "/etc/edaemon/edaemon.toml"]
