#   docker build -t stagedoor .
#   docker run -p 127.0.0.1:8080:8080 --env-file .env --user "$(id -u):$(id -g)" \
#     -v ./stagedoor.yaml:/etc/stagedoor/stagedoor.yaml:ro stagedoor
#
# `stagedoor init` writes a file that only you can read, hence --user. Or give the file to user 10001.

FROM python:3.11-slim AS build
ARG EXTRAS=all
WORKDIR /src
COPY . .
RUN python -m venv /opt/stagedoor \
    && /opt/stagedoor/bin/pip install --no-cache-dir -c constraints.txt ".[${EXTRAS}]"

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/stagedoor --shell /usr/sbin/nologin stagedoor \
    && chmod 755 /var/lib/stagedoor
COPY --from=build /opt/stagedoor /opt/stagedoor
ENV PATH=/opt/stagedoor/bin:$PATH
# A number, so that Kubernetes can verify runAsNonRoot.
USER 10001:10001
WORKDIR /var/lib/stagedoor
EXPOSE 8080
# http.client, because urllib would send this through an egress proxy named in the environment.
HEALTHCHECK --interval=10s --timeout=3s --start-period=5s CMD ["python", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["stagedoor"]
CMD ["serve", "--config", "/etc/stagedoor/stagedoor.yaml", "--host", "0.0.0.0"]
