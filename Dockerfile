# See docs/serving.md. BASE is any image with python3 (3.11 or later) and its venv module.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
ENV PATH=/opt/dkengine/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY docker/constraints.txt docker/
RUN python3 -m venv /opt/dkengine \
    && pip install --only-binary :all: --requirement docker/constraints.txt
COPY . .
RUN pip install --no-deps . \
    && pip check \
    && pip uninstall --yes pip setuptools \
    && find /opt/dkengine \( -type d -name tests -o -name '*.map' -o -name '*.d.ts' \) \
        -prune -exec rm -r {} + \
    && mkdir /opt/dkengine/docker \
    && cp docker/*.py /opt/dkengine/docker \
    && python /opt/dkengine/docker/precompile.py \
    && chmod -R a+rX /opt/dkengine

FROM ${BASE}
RUN useradd --create-home --uid 1000 dkengine
COPY --from=build /opt/dkengine /opt/dkengine
ENV PATH=/opt/dkengine/bin:$PATH DKENGINE_ADDRESS=0.0.0.0 DKENGINE_PORT=5006
USER 1000
WORKDIR /home/dkengine
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "/opt/dkengine/docker/health.py"]
ENTRYPOINT ["python", "/opt/dkengine/docker/entry.py"]
CMD ["serve"]
