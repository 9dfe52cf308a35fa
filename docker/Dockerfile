# n8n with this package. docs/guides/run-in-docker.md has the steps.
ARG N8N_VERSION=2.41.1
FROM n8nio/n8n:${N8N_VERSION}

# Not below /home/node/.n8n, where a volume would hide it.
USER root
COPY n8n-nodes-responses-loop-*.tgz entrypoint.sh /opt/responses-loop/
RUN cd /opt/responses-loop && npm install --prefix . --ignore-scripts ./n8n-nodes-responses-loop-*.tgz
USER node

ENV N8N_UNVERIFIED_PACKAGES_ENABLED=true
ENTRYPOINT ["tini", "--", "sh", "/opt/responses-loop/entrypoint.sh"]
