FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
ENV UV_PROJECT_ENVIRONMENT=/opt/sizer
COPY pyproject.toml uv.lock README.md ./
RUN uv sync --frozen --no-dev --no-install-project
COPY client client
COPY service service
COPY sizing sizing
COPY workers workers
RUN uv sync --frozen --no-dev --no-editable

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 sizer && install -d -o sizer /data
COPY --from=build /opt/sizer /opt/sizer
ENV PATH=/opt/sizer/bin:$PATH SIZER_HOST=0.0.0.0 SIZER_DATA_DIR=/data
USER 10001
WORKDIR /home/sizer
# Reused on processors like the builder's; on others the first start compiles again.
RUN sizer warm
EXPOSE 8000
ENTRYPOINT ["sizer"]
CMD ["serve"]
