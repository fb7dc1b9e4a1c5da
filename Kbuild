# SPDX-License-Identifier: GPL-2.0
#
# One file builds all the modules, because Kbuild cannot express that a crate
# depends on a crate in another directory. In a kernel tree, where
# tools/install/in-tree puts it, drivers/media/Makefile includes it.

ifdef KBUILD_EXTMOD
CONFIG_RUST_MEDIA		?= m
CONFIG_VIDEO_RCAM		?= m
CONFIG_VIDEO_RCAM_SIM		?= m
CONFIG_VIDEO_RUST_SAMPLE	?= m
media-drivers			:= drivers/media/
endif

pixel	:= rust/pixel
media	:= rust/media
rcam	:= $(media-drivers)platform/rcam/rcam.o
sim	:= $(media-drivers)test-drivers/rcam-sim/rcam_sim.o
sample	:= $(media)/samples/rust_camera.o
misuse	:= $(media)/tests/misuse/rust_media_misuse.o

obj-$(CONFIG_RUST_MEDIA)	+= $(media)/rust_media.o
obj-$(CONFIG_VIDEO_RCAM)	+= $(rcam)
obj-$(CONFIG_VIDEO_RCAM_SIM)	+= $(sim)
obj-$(CONFIG_VIDEO_RUST_SAMPLE)	+= $(sample)

# No Kconfig has this symbol. Only the test tools set it.
obj-$(CONFIG_RUST_MEDIA_MISUSE)	+= $(misuse)

media-exporters		:= $(pixel)/lib.o $(media)/lib.o $(media)/shims.o
$(media)/rust_media-y	:= $(media-exporters) $(media)/exports.o

# Crates.

crate = --crate-name $(1) --emit=metadata=$(obj)/rust/$(1)/lib$(1).rmeta

RUSTFLAGS_$(pixel)/lib.o := $(call crate,pixel)
RUSTFLAGS_$(media)/lib.o := $(call crate,media) -L $(obj)/$(pixel) --extern pixel
$(obj)/$(media)/lib.o: $(obj)/$(pixel)/lib.o $(obj)/$(media)/bindings_generated.rs

compile-fail := $(patsubst $(src)/%.rs,%.o,$(wildcard $(src)/$(media)/tests/compile_fail/*.rs))
media-users := $(rcam) $(sim) $(sample) $(misuse) $(compile-fail)

$(foreach user,$(media-users),\
	$(eval RUSTFLAGS_$(user) := -L $(obj)/$(pixel) -L $(obj)/$(media) --extern media))
$(addprefix $(obj)/,$(media-users)): $(obj)/$(media)/lib.o

# Coverage for the fuzzer, if the kernel has KCOV. The pixel crate is left out:
# its loops would pay a call for each branch, and they run in the sensor's
# thread, which KCOV does not follow.

$(foreach object,$(media)/lib.o $(rcam) $(sim),$(eval KCOV_INSTRUMENT_$(object) := y))

# Bindings. Layouts depend on the kernel's configuration, so they are made anew
# for each kernel. libclang gets only the flags that bear on declarations: it
# does not know many of GCC's others.

export MEDIA_BINDINGS := $(abspath $(obj)/$(media)/bindings_generated.rs)

bindgen-target-x86	:= x86_64-linux-gnu
bindgen-target-arm64	:= aarch64-linux-gnu

bindgen-cflags = --target=$(bindgen-target-$(SRCARCH)) -w -fno-builtin -D__BINDGEN__ -DMODULE \
	-Wp,-MMD,$(depfile) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(basename_flags) $(modname_flags) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(filter -D% -std=% -fms-% -fshort-wchar -funsigned-char,$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS))

# Rust calls a shim by the name of what it stands for, without the prefix.
quiet_cmd_media_bindgen = BINDGEN $@
      cmd_media_bindgen = \
	$(BINDGEN) $< $(shell grep -v '^\#' $(src)/$(media)/bindgen_parameters) -o $@ \
		-- $(bindgen-cflags); \
	sed -Ei 's/pub fn (rust_media_(\w+))/\#[link_name = "\1"] pub fn \2/g' $@

$(obj)/$(media)/bindings_generated.rs: $(src)/$(media)/shims.c \
		$(src)/$(media)/bindgen_parameters FORCE
	$(call if_changed_dep,media_bindgen)

CFLAGS_REMOVE_$(media)/shims.o := -Wmissing-prototypes -Wmissing-declarations

# Exports. Generic code is compiled into the driver that uses it, so drivers
# need every global symbol, the shims included. An export needs a declaration,
# but not the true type.

quiet_cmd_media_exports = EXPORTS $@
      cmd_media_exports = \
	$(NM) --defined-only --extern-only --format=just-symbols $(real-prereqs) | \
	sed -En 's/^(_R|rust_media_).*/extern char &; EXPORT_SYMBOL_GPL(&);/p' > $@

$(obj)/$(media)/exports_generated.h: $(addprefix $(obj)/,$(media-exporters)) FORCE
	$(call if_changed,media_exports)

$(obj)/$(media)/exports.o: $(obj)/$(media)/exports_generated.h
CFLAGS_$(media)/exports.o := -I $(obj)/$(media)

targets += $(media)/bindings_generated.rs $(media)/exports_generated.h

ifdef KBUILD_EXTMOD
include $(src)/$(media)/rustdoc.mk
endif
