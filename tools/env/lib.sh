# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Messages, progress, crash-safe caching and the list of series for the set-up scripts.

# The exit status of `die`.
setup_failed=125

# Where tools/env/cargo-static puts programs, below the checkout.
# shellcheck disable=SC2034 # for the scripts that source this file
static_programs=build/static/x86_64-unknown-linux-gnu/debug

# The seconds between two signs of life from a long step. `make test` ends a program
# that is silent for much longer.
sign_of_life=300

keyring=/usr/share/keyrings/debian-archive-keyring.gpg

series_list=$(dirname "$(realpath "${BASH_SOURCE[0]}")")/series

# die CAUSE REMEDY
die() {
	printf 'rcam: error: %s\nrcam: remedy: %s\n' "$1" "$2" >&2
	exit "$setup_failed"
}

# digest: prints a short key for standard input, less comments and blank lines.
digest() {
	grep -Ev '^(#|$)' | sha256sum | cut -c1-12
}

# Prints the supported series of Linux, one a line, the newest first.
supported_series() {
	grep -Ev '^(#|$)' "$series_list"
}

# is_supported SERIES
is_supported() {
	grep -qxF -- "$1" <<<"$(supported_series)"
}

# series_joined_by WORD: prints them for a message, as in "7.2 or 7.3".
series_joined_by() {
	supported_series | tac | paste -sd, | sed -E "s/,([^,]*)$/ $1 \1/; s/,/, /g"
}

# check_series RELEASE REMEDY
#
# Refuses a kernel that is older than every supported series. Any other that is
# not in the list may well work, and gets a warning.
check_series() {
	local series=0 oldest

	[[ ! $1 =~ ^[0-9]+\.[0-9]+ ]] || series=${BASH_REMATCH[0]}
	oldest=$(supported_series | tail -n 1)
	printf '%s\n' "$oldest" "$series" | sort --check=quiet --version-sort ||
		die "Linux $1 is too old: rcam needs $oldest or later" "$2"
	is_supported "$series" ||
		echo "rcam: warning: rcam is tested with Linux $(series_joined_by and), not with $1; trying anyway" >&2
}

# Prints the path of the link in the cache that names the default series. It
# counts only while the newest series is not in the cache.
default_series_link() {
	echo "/opt/rcam/cache/linux-default-$(digest <"$series_list")"
}

# Prints the series that the set-up takes unless it is told otherwise, or nothing
# if only the archive can tell.
default_series() {
	local entry

	for entry in "/opt/rcam/cache/linux-$(supported_series | sed -n 1p)" "$(default_series_link)"; do
		if [[ -e $entry/.complete ]]; then
			entry=$(realpath "$entry")
			echo "${entry##*/linux-}"
			return
		fi
	done
}

# output_of stock|debug
#
# Prints the directory, below the checkout, of the modules for that kernel, which
# has to be set up already. Each series has its own.
output_of() {
	if [[ -z ${RCAM_SERIES-} || $RCAM_SERIES == "$(default_series)" ]]; then
		echo "build/$1"
	else
		echo "build/$1-$RCAM_SERIES"
	fi
}

# Shows on a terminal for how long its caller has been waiting, until it is killed.
ticker() {
	local start=$SECONDS never

	trap 'printf "\r\e[K" >&2' EXIT
	# `read` is the timer so that no `sleep` outlives this loop. Ctrl-C spares
	# background jobs, so the loop watches for its parent's end.
	exec {never}<> <(:)
	while read -rt 0.5 -u "$never" || kill -0 $$ 2>/dev/null; do
		printf '\r      %d s' $((SECONDS - start)) >&2
	done
}

# heartbeat TITLE
#
# Repeats TITLE now and then, if $log has grown, until it is killed. It keeps time
# as `ticker` does.
heartbeat() {
	local last=$SECONDS size before never

	exec {never}<> <(:)
	size=$(stat -c %s "$log")
	while read -rt 0.5 -u "$never" || kill -0 $$ 2>/dev/null; do
		((SECONDS - last >= sign_of_life)) || continue
		last=$SECONDS before=$size size=$(stat -c %s "$log")
		((size == before)) || echo "rcam: still ${1% (*}" >&2
	done
}

# step TITLE REMEDY COMMAND...
#
# Runs a long command with its output in $log. That output is shown only if the
# command fails, or if RCAM_VERBOSE is set.
step() {
	local title=$1 remedy=$2 status=0 progress
	shift 2

	echo "rcam: $title" >&2
	if [[ ${RCAM_VERBOSE-} ]]; then
		"$@" </dev/null 2>&1 | tee -a "${log:?}" >&2 || status=$?
	else
		: >>"${log:?}"
		if [[ -t 2 ]]; then
			ticker >/dev/null &
		else
			heartbeat "$title" >/dev/null &
		fi
		progress=$!
		"$@" </dev/null >>"$log" 2>&1 || status=$?
		# A subshell that gets SIGTERM just after its start runs its parent's EXIT trap.
		{ kill -KILL "$progress" && wait "$progress"; } 2>/dev/null || true
		[[ ! -t 2 ]] || printf '\r\e[K' >&2
	fi

	if ((status)); then
		tail -n 15 "$log" | sed 's/^/    /' >&2
		die "$title failed, see above (whole log: ${log/#\/opt\/rcam\/cache/${RCAM_HOST_CACHE-}})" \
			"$remedy"
	fi
}

# await_lock DESCRIPTOR NAME
await_lock() {
	local status

	for (( ; ; )); do
		status=0
		flock --timeout "$sign_of_life" "$1" || status=$?
		((status == 1)) || return "$status"
		echo "rcam: still waiting for $2" >&2
	done
}

# cached DIR FUNCTION
#
# Has FUNCTION fill DIR, unless it did before. DIR counts only once it is
# stamped, so an interrupted attempt is redone; the lock makes a second caller
# wait for the first.
cached() {
	local dir=$1 log=$1.log lock

	[[ -e $dir/.complete ]] && return
	mkdir -p "${dir%/*}" ||
		die "cannot create ${dir%/*}" "set XDG_CACHE_HOME to a directory that you can write"
	exec {lock}>"$dir.lock"
	if ! flock -n "$lock"; then
		echo "rcam: waiting for another process that sets up ${dir##*/}" >&2
		await_lock "$lock" "${dir##*/}"
	fi
	if [[ ! -e $dir/.complete ]]; then
		rm -rf "$dir" "$log"
		mkdir "$dir"
		"$2" "$dir"
		sync -f "$dir"
		touch "$dir/.complete"
	fi
	exec {lock}>&-
}

# make_debian MMDEBSTRAP-OPTION...
#
# Prints a tar archive of a new Debian 13, to which the hook adds the backports
# suite; or of $suite, if that is set.
# shellcheck disable=SC2016 # mmdebstrap's shell expands the hook
make_debian() {
	TMPDIR=/var/tmp mmdebstrap --verbose --mode=unshare --variant=apt --keyring="$keyring" \
		--aptopt='Acquire::Retries "3"' \
		--dpkgopt='path-exclude=/usr/share/doc/*' \
		--dpkgopt='path-exclude=/usr/share/locale/*' \
		--dpkgopt='path-exclude=/usr/share/man/*' \
		--setup-hook='sed -n "s/ trixie main$/ trixie-backports main/p" \
			"$1/etc/apt/sources.list" >"$1/etc/apt/sources.list.d/backports.list"' \
		"$@" "${suite:-trixie}" - ${MIRROR:+"$MIRROR"}
}

# private_apt PROGRAM ARGUMENT...
#
# Runs one of apt's programs with its sources.list and its state in $apt, since
# the tree is read-only. If $architecture is set, apt knows no other.
private_apt() {
	"$1" -o Dir::Etc::SourceList="${apt:?}/sources.list" -o Dir::Etc::SourceParts=/dev/null \
		-o Dir::State::Lists="$apt/lists" -o Dir::Cache="$apt" \
		-o APT::Sandbox::User="$(id -un 2>/dev/null || echo root)" \
		${architecture:+-o "APT::Architectures=$architecture"} \
		-o Acquire::Retries=3 "${@:2}"
}

# Fetches into $apt the lists of the suites that the tree was made from.
update_lists() {
	mkdir -p "${apt:?}"/{lists,archives}/partial || return
	if [[ -n ${MIRROR-} ]]; then
		printf 'deb %s %s main\n' "$MIRROR" trixie "$MIRROR" trixie-backports
	else
		cat /etc/apt/sources.list /etc/apt/sources.list.d/backports.list
	fi >"$apt/sources.list"
	private_apt apt-get update --error-on=any
}

# lock_output KERNEL OUTPUT: takes OUTPUT for the rest of the script, and empties
# it if it was built for another kernel.
lock_output() {
	local lock

	mkdir -p "${2%/*}"
	exec {lock}>"$2.lock"
	await_lock "$lock" "${2##*/}"

	if [[ $(readlink "$2/vmlinuz") != "$1/vmlinuz" ]]; then
		rm -rf "$2"
		mkdir "$2"
		ln -s "$1/vmlinuz" "$2"
	fi
}

# build_modules KERNEL OUTPUT [--no-build]
#
# Builds our modules in OUTPUT for the kernel in the directory KERNEL, and lists
# them in the array `modules`. OUTPUT stays locked until the script ends.
build_modules() {
	lock_output "$1" "$2"
	if [[ ${3-} != --no-build ]]; then
		"$1/make" --no-print-directory M="$PWD" MO="$2" modules ||
			die "building the modules failed" "correct the error above"
	fi

	modules=()
	if [[ -e $2/modules.order ]]; then
		# shellcheck disable=SC2034 # for the caller
		mapfile -t modules < <(sed "s|^|$2/|; s|\.o$|.ko|" "$2/modules.order")
	fi
}

# archive DIR: prints DIR as an initramfs.
archive() {
	(cd "$1" && find . | cpio --quiet --create --format=newc --owner=0:0)
}

# need_space DIR GIB
need_space() {
	local free
	free=$(df --output=avail -BG "$1" | tail -n 1 | tr -dc 0-9)
	((free >= $2)) ||
		die "the next step needs $2 GiB of disk, and the cache has $free GiB free" \
			"free some space, or set XDG_CACHE_HOME to a larger disk"
}
