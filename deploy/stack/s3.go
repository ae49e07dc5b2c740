package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/versity/versitygw/backend/meta"
	"github.com/versity/versitygw/backend/posix"
	"github.com/versity/versitygw/embedgw"
)

func runS3(ctx context.Context, s settings, ready func()) error {
	// Metadata lies in sidecar files because not every file system has extended attributes.
	objects, metadata := filepath.Join(s.Dir, "objects"), filepath.Join(s.Dir, "object-metadata")
	for _, dir := range []string{objects, metadata} {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
	}
	sidecar, err := meta.NewSideCar(metadata)
	if err != nil {
		return fmt.Errorf("open object metadata: %w", err)
	}
	backend, err := posix.New(objects, sidecar, posix.PosixOpts{
		SideCarDir: metadata, NewDirPerm: 0o700, ValidateBucketNames: true,
	})
	if err != nil {
		return fmt.Errorf("open objects: %w", err)
	}

	stopped := make(chan error, 1)
	go func() {
		stopped <- embedgw.RunVersityGW(ctx, backend, &embedgw.Config{
			RootUserAccess: s.S3AccessKey, RootUserSecret: s.S3SecretKey, Ports: []string{address(s.S3Port)},
			MaxConnections: 4096, MaxRequests: 1024, MultipartMaxParts: 10_000, Quiet: true, KeepAlive: true,
		})
	}()
	if err := await(ctx, stopped, listening(s.S3Port)); err != nil {
		return err
	}
	ready()
	select {
	case err := <-stopped:
		return err
	case <-ctx.Done():
		return nil
	}
}
