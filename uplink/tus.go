package uplink

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"

	"deercamd/internal/protocol"
)

const tusVersion = "1.0.0"

// create announces an upload and returns its path.
func (s *Station) create(ctx context.Context, upload Upload, sum string) (string, error) {
	var metadata []string
	for _, pair := range [][2]string{
		{protocol.KeyNode, s.node},
		{protocol.KeySHA256, sum},
		{protocol.KeyFileName, upload.Name},
		{protocol.KeyFileType, upload.Type},
		{protocol.KeyClip, string(upload.Description)},
	} {
		metadata = append(metadata, pair[0]+" "+base64.StdEncoding.EncodeToString([]byte(pair[1])))
	}
	answer, err := s.do(ctx, request{method: http.MethodPost, path: protocol.UploadsPath, header: map[string]string{
		"Upload-Length":   strconv.FormatInt(upload.Size, 10),
		"Upload-Metadata": strings.Join(metadata, ","),
	}})
	if err != nil {
		return "", err
	}
	location, err := url.Parse(answer.header.Get("Location"))
	if err != nil || location.Path == "" {
		return "", errors.New("the answer names no upload")
	}
	// Only the last part is taken: a station behind a proxy does not know its
	// own address, and the token goes to no other than the configured one.
	return protocol.UploadsPath + url.PathEscape(path.Base(location.Path)), nil
}

// transfer sends what the station lacks. After a cut it goes on, for as long
// as each try gets further than the last.
func (s *Station) transfer(ctx context.Context, location string, upload Upload) error {
	var cut error
	for previous := int64(-1); ; {
		answer, err := s.do(ctx, request{method: http.MethodHead, path: location})
		if err != nil {
			return cmp.Or(cut, err)
		}
		offset, err := strconv.ParseInt(answer.header.Get("Upload-Offset"), 10, 64)
		switch {
		case err != nil || offset < 0 || offset > upload.Size:
			return errors.New("the answer gives no valid Upload-Offset")
		case offset == upload.Size:
			return nil
		case offset <= previous:
			return cmp.Or(cut, errors.New("the station keeps none of what is sent"))
		}
		previous = offset
		answer, cut = s.do(ctx, request{
			method: http.MethodPatch, path: location,
			header: map[string]string{"Upload-Offset": strconv.FormatInt(offset, 10), "Content-Type": "application/offset+octet-stream"},
			body:   io.NewSectionReader(upload.Content, offset, upload.Size-offset),
		})
		if cut == nil && answer.header.Get("Upload-Offset") == strconv.FormatInt(upload.Size, 10) {
			return nil
		}
	}
}
