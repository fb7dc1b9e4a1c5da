// SPDX-License-Identifier: GPL-2.0

//! Packages of make-believe kernels, to see what DKMS does about series that no archive has.

use crate::machine::{attempt, run, MODULES};
use rcam_tests::system::{Scratch, Vm};
use std::{fs, path::Path};

const PACKAGE: &str = "linux-headers-make-believe";

/// How the build of rcam goes for a kernel.
#[derive(Clone, Copy)]
pub enum Build {
    Succeeds,
    Fails,
    /// The kernel was built by a compiler that the machine lacks.
    NeedsAnotherCompiler,
}

/// A package of headers that dpkg has tried to install. Dropping this purges it.
///
/// The headers have the running kernel's configuration, and a makefile in place of Kbuild. The
/// package runs the same hooks as Debian's.
pub struct Kernel<'vm> {
    vm: &'vm Vm,
    pub release: String,
    /// What dpkg and the hooks have printed, as an error if dpkg has failed.
    pub said: Result<String, String>,
    scratch: Scratch<'vm>,
}

impl<'vm> Kernel<'vm> {
    pub fn install(vm: &'vm Vm, series: &str, build: Build) -> Self {
        let release = format!("{series}.1-make-believe");
        let scratch = Scratch::new(vm);
        let root = scratch.join("package");

        let control = format!(
            "Package: {PACKAGE}\nVersion: 1\nArchitecture: all\n\
            Maintainer: none\nDescription: none\n"
        );
        write(&root.join("DEBIAN/control"), &control);
        let hooks = "run-parts --report --exit-on-error /etc/kernel/header_postinst.d";
        let postinst = format!("#!/bin/sh\n{hooks} --arg={release}\n");
        write(&root.join("DEBIAN/postinst"), &postinst);

        let mut config = running_config();
        if let Build::NeedsAnotherCompiler = build {
            config = config.replace("RUSTC_VERSION_TEXT=", "RUSTC_VERSION_TEXT=another ");
        }
        let define = format!("#define UTS_RELEASE \"{release}\"\n");
        let headers = root.join(format!("usr/lib/modules/{release}/build"));
        for (file, text) in [
            (".config", &*config),
            ("include/config/auto.conf", &config),
            ("include/generated/utsrelease.h", &define),
            ("rust/libkernel.rmeta", ""),
            ("Makefile", &makefile(build, &scratch.join("attempted"))),
        ] {
            write(&headers.join(file), text);
        }

        let root = root.display();
        let pack = format!("chmod -R 755 {root} && dpkg-deb -Znone --build {root}");
        run(vm, "root", &pack);
        let said = attempt(vm, "root", &format!("dpkg --install {root}.deb"));
        Self {
            vm,
            release,
            said,
            scratch,
        }
    }

    /// Gives the kernel the machine's compiler.
    pub fn match_compiler(&self) {
        let headers = format!("/usr/lib/modules/{}/build", self.release);
        let config = Path::new(&headers).join("include/config/auto.conf");
        write(&config, &running_config());
    }

    /// Whether dpkg has finished with the package.
    pub fn is_configured(&self) -> bool {
        let status = run(self.vm, "root", &format!("dpkg --status {PACKAGE}"));
        status.contains("Status: install ok installed")
    }

    /// Whether anything has run the kernel's makefile.
    pub fn was_attempted(&self) -> bool {
        self.scratch.join("attempted").exists()
    }

    /// Whether DKMS has installed rcam for this kernel.
    pub fn has_rcam(&self) -> bool {
        let status = format!("dkms status -m rcam -k {}", self.release);
        run(self.vm, "root", &status).contains(": installed")
    }
}

impl Drop for Kernel<'_> {
    fn drop(&mut self) {
        let release = &self.release;
        let purge = format!(
            "dkms kernel_prerm -k {release} && dpkg --purge {PACKAGE} \
                && rm -rf /usr/lib/modules/{release}"
        );
        let purged = attempt(self.vm, "root", &purge);
        assert!(purged.is_ok() || std::thread::panicking());
    }
}

/// The running kernel's release.
pub fn running_release() -> String {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
    release.trim_end().into()
}

fn running_config() -> String {
    let headers = format!("/usr/lib/modules/{}/build", running_release());
    fs::read_to_string(Path::new(&headers).join("include/config/auto.conf")).unwrap()
}

/// A makefile that leaves the file `mark`. To succeed, it puts a small module wherever DKMS looks.
fn makefile(build: Build, mark: &Path) -> String {
    let mut text = format!("modules:\n\ttouch {}\n", mark.display());
    if let Build::Fails = build {
        return text + "\t@echo 'error: the kernel has changed'; false\n";
    }
    let module = format!("$$(modinfo -k {} -n rcam_v4l2loopback)", running_release());
    let directories = "$$(sed -n 's/^BUILT_MODULE_LOCATION.*=\"\\(.*\\)\"/\\1/p' dkms.conf)";
    text += &format!("\txzcat {module} >$(MO)/module\n");
    text += &format!("\tcd $(M) && for it in {directories}; do mkdir -p $$it");
    for name in MODULES {
        text += &format!(" && cp $(MO)/module $$it/{name}.ko");
    }
    text + "; done\n"
}

fn write(file: &Path, text: &str) {
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(file, text).unwrap();
}
