# Links the image's copy of the package into the folder where n8n looks, then starts n8n as usual.
set -eu

package=/opt/responses-loop/node_modules/n8n-nodes-responses-loop
folder="${N8N_USER_FOLDER:-$HOME}/.n8n/nodes/node_modules"
link="$folder/n8n-nodes-responses-loop"

mkdir -p "$folder"
# A copy that was installed into the volume earlier gives way to the image's.
[ -L "$link" ] || rm -rf "$link"
# Containers that share the volume may get here together, and then one of them makes the link.
[ "$(readlink "$link" || true)" = "$package" ] || ln -sfn "$package" "$link" || [ -L "$link" ]

exec /docker-entrypoint.sh "$@"
