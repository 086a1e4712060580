#!/bin/sh
# Runs a campaign as a Slurm job array, one shard a task, and merges the shards when all have succeeded.
#   slurm.sh SHARDS OUT SCRIPT [OPTIONS]
# OUT, the script and the guest's files must lie where every node sees them. Running it again resumes.
# HARTSCOPE names the command (default: hartscope), and CPUS the cores for each shard (default: 1).
# sbatch reads its own variables, such as SBATCH_PARTITION and SBATCH_TIMELIMIT.
set -eu
hartscope=${HARTSCOPE:-hartscope}

# Slurm runs this same file, with a first argument that says what for.
case ${1:-} in
--shard)
  out=$2 script=$3
  shift 3
  exec "$hartscope" campaign "$script" --out "$out" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$SLURM_ARRAY_TASK_ID/$CAMPAIGN_SHARDS" "$@"
  ;;
--merge)
  exec "$hartscope" campaign merge "$2"
  ;;
'' | *[!0-9]* | 0*)
  set --
  ;;
esac

if [ $# -lt 3 ]; then
  echo "usage: $0 SHARDS OUT SCRIPT [OPTIONS]" >&2
  exit 2
fi
export CAMPAIGN_SHARDS="$1"
shift
mkdir -p "$1"
array=$(sbatch --parsable --job-name=campaign --array="1-$CAMPAIGN_SHARDS" --cpus-per-task="${CPUS:-1}" \
  --output="$1/shard-%a.log" "$0" --shard "$@")
merge=$(sbatch --parsable --job-name=campaign-merge --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
  --output="$1/merge.log" "$0" --merge "$1")
echo "Submitted the shards as job $array and their merge as job $merge. The summary will be in $1/merge.log."
