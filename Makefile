# SPDX-License-Identifier: GPL-2.0
#
# The front door: see `make help`. The rules for the modules are in Kbuild.

KDIR ?= /lib/modules/$(shell uname -r)/build

MAKEFLAGS += --no-print-directory

# $(call die,CAUSE,REMEDY)
die = { printf 'rcam: error: %s\nrcam: remedy: %s\n' "$(strip $(1))" "$(strip $(2))" >&2; exit 1; }
use-the-vm := or try rcam in a virtual machine with 'make run'

.PHONY: modules run test test-apps test-hardware soak bench clean help

modules:
	@test -e "$(KDIR)/include/config/auto.conf" || $(call die,\
		$(KDIR) is not a prepared kernel build tree,\
		set KDIR to that of a Linux 7.3 with Rust; $(use-the-vm))
	@grep -qx CONFIG_RUST=y "$(KDIR)/include/config/auto.conf" || $(call die,\
		the kernel in $(KDIR) was configured without Rust,\
		set KDIR to a kernel that has CONFIG_RUST=y; $(use-the-vm))
	@test -e "$(KDIR)/rust/libkernel.rmeta" || $(call die,\
		$(KDIR) lacks the kernel's crate metadata (rust/*.rmeta),\
		set KDIR to that kernel's source after 'make modules_prepare'; $(use-the-vm))
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" MO="$(CURDIR)/build/modules" modules

# A file's name must be expanded neither by make nor by the shell.
unexport VIDEO
run: export RCAM_VIDEO := $(value VIDEO)
run:
	@tools/run "$$RCAM_VIDEO"

test:
	@tools/env/launch rcam-check rcam-check $(ONLY) $(addprefix --test=,$(TESTS))

test-apps:
	@$(MAKE) test ONLY=apps

test-hardware:
	@$(MAKE) test ONLY="binding hardware"

soak:
	@$(MAKE) test ONLY=soak

bench:
	@tools/bench/run $(ONLY)

clean:
	rm -rf build out

help:
	@echo 'make [KDIR=DIR]  build the modules in build/modules, for a kernel that has Rust'
	@echo 'make run         boot a VM, and capture out/capture.mp4 and out/frame.png'
	@echo '  VIDEO=FILE     play that file through the camera'
	@echo 'make test        run the lints and the tests'
	@echo '  ONLY=STEPS     only these: lint, unit, compile-fail, binding, guest-stock, guest-debug,'
	@echo '                 stress, swiotlb, iommu, opencv, hardware, run, vm'
	@echo '  TESTS=WORDS    only the tests that have one of these words in their name'
	@echo 'make test-apps   read the camera with Chromium, Firefox and PipeWire; slow, so not in make test'
	@echo 'make test-hardware'
	@echo '                 only the binding, and real drivers on an emulated Raspberry Pi'
	@echo 'make soak        fuzz, race and starve the drivers at length, on the debug kernel'
	@echo 'make bench       measure rcam beside vivid; writes out/bench.json'
	@echo '  ONLY=GROUPS    only these: cost, timing, drift, feed, growth, native'
	@echo 'make clean       remove build/ and out/, but not the cache'
	@echo
	@echo "'make run' and 'make test' set up all they need: see Documentation/dev-tools/rcam-vm.rst"
