# Build from the project's root: docker build -f docker/Dockerfile -t twolevel:local .
FROM python:3.11-slim AS build
RUN python -m venv /opt/twolevel
ENV PATH=/opt/twolevel/bin:$PATH
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY pyproject.toml README.md ./
COPY twolevel twolevel
COPY flows flows
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
COPY --from=build /opt/twolevel /opt/twolevel
ENV PATH=/opt/twolevel/bin:$PATH
# A new volume takes its mode from /store, so it suits whichever user compose.yaml runs as.
RUN useradd --uid 1000 --create-home twolevel && install -d -m 1777 /store /work
USER 1000:1000
WORKDIR /work
CMD ["twolevel", "--help"]
