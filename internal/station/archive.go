package station

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"deercamd/internal/clip"
	"deercamd/internal/protocol"
	"deercamd/internal/safefile"
)

var errWrongSum = errors.New("wrong SHA-256")

// archive is the clips that have arrived, and their receipts. A receipt
// outlives its clip, so people may move clips away at any time.
type archive struct {
	dir string
	// naming is held from choosing a clip's name to giving it, so that two
	// clips cannot take the same.
	naming sync.Mutex
}

func (a *archive) clipsDir(node string) string {
	return filepath.Join(a.dir, clipsFolder, node)
}

func (a *archive) receiptPath(key clipKey) string {
	return filepath.Join(a.dir, receiptsFolder, key.node, key.sum+".json")
}

func (a *archive) receipt(key clipKey) (protocol.Receipt, error) {
	var receipt protocol.Receipt
	err := readJSON(a.receiptPath(key), &receipt)
	return receipt, err
}

// add verifies an uploaded file and moves it into the archive. Each step is
// synced before the next, and the receipt is last: a crash can cost a second
// upload, but never leaves a receipt without its clip.
func (a *archive) add(key clipKey, upload string, description []byte) (protocol.Receipt, error) {
	sum, size, err := hashFile(upload)
	if err == nil && sum != key.sum {
		err = errWrongSum
	}
	receipt := protocol.Receipt{SHA256: sum, Bytes: size}
	if err != nil {
		return receipt, err
	}
	info, err := clip.ParseInfo(description)
	if err != nil {
		return receipt, err
	}
	info.Node = key.node // the clip may be from before the node was renamed
	dir := a.clipsDir(key.node)
	// The slow part of the sync, done while other clips can still be filed.
	if err := safefile.Sync(upload); err != nil {
		return receipt, err
	}
	a.naming.Lock()
	defer a.naming.Unlock()
	name, err := freeName(dir, info.Name(), sum)
	if err != nil {
		return receipt, err
	}
	receipt.File = name + ".mp4"
	if err := writeJSON(filepath.Join(dir, name+".json"), record{Receipt: receipt, Received: time.Now().UTC(), Clip: description}); err != nil {
		return receipt, err
	}
	if err := move(upload, filepath.Join(dir, receipt.File), info.Start); err != nil {
		return receipt, err
	}
	return receipt, writeJSON(a.receiptPath(key), receipt)
}

// freeName returns a name under which dir holds no other clip than this one.
func freeName(dir, name, sum string) (string, error) {
	existing, _, err := hashFile(filepath.Join(dir, name+".mp4"))
	if errors.Is(err, fs.ErrNotExist) || err == nil && existing == sum {
		return name, nil
	}
	return name + "_" + sum, err
}

func hashFile(path string) (sum string, size int64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", 0, err
	}
	defer file.Close()
	hash := sha256.New()
	size, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), size, err
}

// move gives a file its name and date for good.
func move(from, to string, date time.Time) error {
	if err := os.Chtimes(from, date, date); err != nil {
		return err
	}
	if err := safefile.Sync(from); err != nil {
		return err
	}
	err := os.Rename(from, to)
	if errors.Is(err, syscall.EXDEV) { // clips/ is a disk of its own
		source, err := os.Open(from)
		if err != nil {
			return err
		}
		defer source.Close()
		return safefile.CopySynced(to, source, date)
	}
	if err != nil {
		return err
	}
	return safefile.Sync(filepath.Dir(to))
}
