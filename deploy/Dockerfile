FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/settlement-portal \
    && /opt/settlement-portal/bin/pip install --no-cache-dir --requirement requirements.txt ".[s3]"

FROM python:3.11-slim
COPY --from=build /opt/settlement-portal /opt/settlement-portal
RUN useradd --system --create-home --home-dir /var/lib/settlement-portal settlement \
    && install --directory --owner settlement --mode 700 /var/lib/settlement-portal/store
USER settlement
ENV PATH=/opt/settlement-portal/bin:$PATH SETTLEMENT_PORTAL_HOME=/var/lib/settlement-portal
ENTRYPOINT ["settlement-portal"]
