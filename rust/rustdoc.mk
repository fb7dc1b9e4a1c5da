# SPDX-License-Identifier: GPL-2.0
#
# The reference, in rustdoc/ of the output, and its examples. The targets end
# in .lst because Kbuild passes only a few endings on.

rustdoc-flags = $(filter-out --remap-path-scope=% -Ctarget-feature=% -Z%,$(rust_flags)) \
	-Zunstable-options -Zcrate-attr=no_std -Zcrate-attr='feature($(rust_allowed_features))' \
	--sysroot=/dev/null -L $(objtree)/rust -L $(obj)/rust \
	--extern kernel --extern pin_init --extern zerocopy --extern zerocopy_derive

# $(1): the name of a crate
media-rustdoc = OBJTREE=$(abspath $(objtree)) $(RUSTDOC) $(rustdoc-flags) $(media-externs-$(1)) \
	$(media-cfg-$(1)) --crate-name $(1) $(src)/$(media-dir-$(1))/lib.rs

# The simulator's core is a driver, and no part of the reference.
quiet_cmd_media_rustdoc = RUSTDOC $(obj)/rustdoc
      cmd_media_rustdoc = \
	$(foreach name,$(filter-out rcam_sim_core,$(media-crates)),\
		$(call media-rustdoc,$(name)) -Dwarnings --output $(obj)/rustdoc;)

# rustdoc finds the examples, and each is compiled as a driver would be. cargo
# runs those of pixel and imaging.
quiet_cmd_media_examples = RUSTDOC T rust
      cmd_media_examples = \
	printf '\#!/bin/sh\nexec env %s\n' '$(call escsq,$(rust_common_cmd) -L $(obj)/rust \
		--extern media -Amissing_docs --emit=metadata -)' >$(obj)/compile; \
	chmod +x $(obj)/compile; \
	$(foreach name,media_base v4l2 media_helpers media_sim,\
		$(call media-rustdoc,$(name)) --test --no-run --test-builder $(obj)/compile;)

$(obj)/rustdoc.lst: $(obj)/rust/media/lib.o FORCE
	$(call cmd,media_rustdoc)

$(obj)/examples.lst: $(obj)/rust/media/lib.o FORCE
	$(call cmd,media_examples)
