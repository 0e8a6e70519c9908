FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY requirements/run.txt requirements/run.txt
RUN python -m venv /opt/streetair && /opt/streetair/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY pyproject.toml README.md ./
COPY shared shared
COPY services services
RUN /opt/streetair/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11.13-slim-bookworm AS service
# Debian keeps only the newest build of a package, so a pinned version would soon be gone. Rasterio needs libexpat.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home streetair && install --directory --owner streetair /city /state
COPY --from=build /opt/streetair /opt/streetair
ENV PATH=/opt/streetair/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
CMD ["streetair", "--help"]

FROM service AS capture
USER 0
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends chromium chromium-driver fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/*
USER 10001
