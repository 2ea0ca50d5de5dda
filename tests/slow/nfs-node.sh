#!/usr/bin/env bash
# Usage, in new mount and UTS namespaces: nfs-node.sh COMMAND...
# Runs the command on the node that has its rank's number, in that node's view of the export.
set -euo pipefail
node=n${OMPI_COMM_WORLD_RANK:-0}
hostname "$node"
mount --bind "/run/nodes/$node/boot_id" /proc/sys/kernel/random/boot_id
mount --bind "/run/nodes/$node/nfs" /run/shared
cd /run/shared/work
exec "$@"
