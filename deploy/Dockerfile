# From the root of the checkout: docker build -f deploy/Dockerfile -t stopline .

# The full image has a compiler, for the engine and for platforms on which a dependency has no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/stopline
COPY requirements-compile.lock ./
RUN /opt/stopline/bin/pip install --no-cache-dir --no-deps -r requirements-compile.lock
COPY pyproject.toml README.md LICENSE ./
COPY service service
RUN /opt/stopline/bin/pip install --no-cache-dir --no-deps .
RUN /opt/stopline/bin/stopline compile

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home stopline && install -d -o stopline -g stopline /data
COPY --from=build /opt/stopline /opt/stopline
ENV PATH=/opt/stopline/bin:$PATH
# On this address `serve` will not start without STOPLINE_TOKEN or an explicit opt-out.
ENV STOPLINE_HOST=0.0.0.0 STOPLINE_PORT=8642 STOPLINE_DATA_DIR=/data PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /data
EXPOSE 8642
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['STOPLINE_PORT'])); c.request('GET', '/-/ready'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["stopline"]
CMD ["serve"]
