FROM python:3.11-slim-bookworm

RUN pip install --no-cache-dir uv && useradd --create-home --uid 1000 hupx
ENV UV_PROJECT_ENVIRONMENT=/opt/hupx UV_NO_CACHE=1 PATH=/opt/hupx/bin:$PATH PYTHONUNBUFFERED=1

# The dependencies first, so that a change to the code does not install them again.
WORKDIR /app
COPY pyproject.toml uv.lock README.md ./
RUN uv sync --frozen --no-dev --all-extras --no-install-project
COPY migrations migrations
COPY pipeline pipeline
RUN uv sync --frozen --no-dev --all-extras --no-editable
COPY --chown=hupx deploy deploy

USER hupx
WORKDIR /home/hupx
CMD ["hupx", "--help"]
