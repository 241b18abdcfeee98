# One image for the driver, the scheduler and the workers. From the checkout's root:
#
#   docker build -f deploy/Dockerfile -t IMAGE .
#
# That image has no R. docs/clusters.md shows how the arguments below add it, and further extras.

ARG BASE=python:3.12-slim
FROM $BASE

# Debian's packages, such as "r-base-core r-cran-lme4".
ARG APT_PACKAGES=""
RUN if [ -n "$APT_PACKAGES" ]; then \
        apt-get update \
        && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends $APT_PACKAGES \
        && rm -rf /var/lib/apt/lists/*; \
    fi

# conda-forge's packages, such as "r-simdesign", which Debian lacks.
ARG CONDA_PACKAGES=""
RUN if [ -n "$CONDA_PACKAGES" ]; then \
        command -v conda || { echo "CONDA_PACKAGES needs a base with conda. Add --build-arg BASE=condaforge/miniforge3." >&2; exit 1; }; \
        conda install --yes --override-channels --channel conda-forge $CONDA_PACKAGES \
        && conda clean --all --yes; \
    fi

# Extras beside the three that every image has, such as "hidimstat" or "all,ipss".
ARG EXTRAS=""
COPY pyproject.toml README.md LICENSE /source/
COPY sievelab /source/sievelab
COPY conf /source/conf
COPY studies /source/studies
RUN pip install --no-cache-dir "/source[kubernetes,s3,igraph${EXTRAS:+,$EXTRAS}]" && rm -r /source

# Some bases have a user 1000 already.
RUN useradd --uid 1000 --non-unique --create-home sievelab
USER 1000
ENV HOME=/home/sievelab
WORKDIR /home/sievelab
# Pods on processors like the builder's then start without compiling.
RUN python -c "from sievelab.numerics.jit.compile import compile_kernels; compile_kernels()"
CMD ["sievelab", "--help"]
